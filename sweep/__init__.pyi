# The public names. `__all__` is read from here.
from .api import cancel as cancel
from .api import open_dataset as open_dataset
from .api import plan as plan
from .api import run as run
from .api import status as status
from .api import submit as submit
from .errors import IncompleteError as IncompleteError
from .errors import InputError as InputError
from .errors import SweepWarning as SweepWarning
