# The public names. `__all__` is read from here.
from .explorer import explore as explore
from .exports import export as export
from .figures.overview import plot as plot
from .figures.response import plot_response as plot_response
from .figures.single_plots import plot_branches as plot_branches
from .figures.single_plots import plot_curves as plot_curves
from .figures.single_plots import plot_map as plot_map
from .numbers.bootstrap import bootstrap as bootstrap
from .numbers.mixes import response as response
from .numbers.mixes import score as score
from .numbers.onset import hedging_onset as hedging_onset
from .numbers.slices import MIXED as MIXED
from .numbers.slices import fewest_types as fewest_types
from .numbers.slices import gains as gains
from .numbers.slices import nearest as nearest
from .numbers.slices import regime as regime
from .numbers.slices import solved as solved
