from .floating.alarms import measure as measure
from .floating.model import SeizureModel as SeizureModel
from .settings import SeizureSettings as SeizureSettings
from .synthetic import synthetic_recording as synthetic_recording
from .training.cross_validation import cross_validate as cross_validate
from .training.evaluation import evaluate as evaluate
from .training.fit import train as train
