from .floating.coding import decode as decode
from .floating.coding import encode as encode
from .floating.model import EventNetModel as EventNetModel
from .settings import EventNetSettings as EventNetSettings
from .synthetic import synthetic_recording as synthetic_recording
from .training.evaluation import cross_validate as cross_validate
from .training.evaluation import evaluate as evaluate
from .training.fit import train as train
