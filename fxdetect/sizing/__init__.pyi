from .result import Sizing as Sizing
from .result import SizingError as SizingError
from .run import size as size
from .settings import SizingSettings as SizingSettings
