from .data.datasets import load_dataset as load_dataset
from .data.reading import read as read
from .data.table import TagData as TagData
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataError as DataError
from .errors import IdentifiabilityWarning as IdentifiabilityWarning
from .errors import ModelError as ModelError

__version__: str
from .models.base import Model as Model
from .models.brownie import Brownie as Brownie
from .models.catch_and_release import CatchAndRelease as CatchAndRelease
from .models.evidence import PlantedTags as PlantedTags
from .models.evidence import ReleaseTrial as ReleaseTrial
from .models.evidence import RewardTags as RewardTags
from .models.evidence import TaggingTrial as TaggingTrial
from .models.instantaneous import InstantaneousRates as InstantaneousRates
from .models.seber import Seber as Seber
from .parameters.param import Param as Param
from .parameters.priors import Beta as Beta
from .parameters.priors import Gamma as Gamma
from .parameters.priors import HalfNormal as HalfNormal
from .parameters.priors import LogNormal as LogNormal
from .parameters.priors import Normal as Normal
from .parameters.priors import Uniform as Uniform
