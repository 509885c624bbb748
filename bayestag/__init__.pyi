from .data.datasets import load_dataset as load_dataset
from .data.reading import read as read
from .data.table import TagData as TagData
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataError as DataError
from .errors import IdentifiabilityWarning as IdentifiabilityWarning
from .errors import ModelError as ModelError

__version__: str
