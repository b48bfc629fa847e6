"""The commands that turn a store into figures and files."""

import contextlib
import sys
import tomllib
from collections.abc import Iterator
from os.path import expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.parameters import may_have_a_unit
from hedge_model.support.terminal import printable, tell
from hedge_model.support.units import in_units
from hedge_model.support.wording import for_commands

from ..api import open_dataset, run
from ..errors import IncompleteError, InputError, repair_after
from .sweeps import EXAMPLES, StoreArgument, Workers

if TYPE_CHECKING:
    import xarray

    from ..spec import Spec

At = Annotated[list[str] | None, Option(metavar="AXIS=VALUE", help="The slice nearest to this value. Repeatable.")]


def _selection(at: list[str] | None, spec: "Spec") -> dict[str, float]:
    from ..spec.schema import why_no_axis

    wanted, molar = {}, may_have_a_unit(spec.parameters)
    for item in at or []:
        name, _, value = (part.strip() for part in item.partition("="))
        name = spelt_as_known(name, spec.parameters)
        if reason := why_no_axis(name):
            raise InputError(f"--at {item}: {reason}")
        if name in wanted:
            raise InputError(f"--at {item}: {name} is given twice. Give one value for each axis.")
        try:
            wanted[name] = in_units(value, spec.units) if name in molar else float(value)
        except ValueError:
            raise InputError(f"--at {item}: is not AXIS=VALUE. Write, for example, --at rho=10 --at R=2.") from None
    return wanted


def _mix(text: str, units: str) -> dict[str, list[float]]:
    """Return the arguments of `score` for --mix. A K_D may carry a unit, and a third number is the off rate."""
    try:
        types = [item.split(":") for item in text.split(",")]
        if not all(len(parts) in (2, 3) for parts in types):
            raise ValueError("each type is K_D:amount, or K_D:amount:rate")
        K_D, rates = [in_units(parts[0], units) for parts in types], [[*parts, "nan"][2] for parts in types]
        return {"K_D": K_D, "fraction": [float(parts[1]) for parts in types], "relative_k_off": list(map(float, rates))}
    except ValueError as error:
        raise InputError(f"--mix {text}: {error}. Write, for example, --mix 25:70000,5uM:5000.") from None


def _opened(store: str, at: list[str] | None) -> "xarray.Dataset":
    """Return the slice that --at asks for. A store with any chunk missing is refused, whichever slice that is."""
    from ..store.lifecycle import open_store
    from ..store.location import locate, usable
    from ..store.survey import missing_files, written

    with usable(location := locate(store)):
        opened = open_store(location)
        wanted = _selection(at, opened.spec)
        for damage in missing_files(opened, written(opened)).values():
            raise IncompleteError(repair_after(f"{location.url}: {damage}."))
    from analysis.numbers.slices import nearest

    if "type" in wanted:
        raise InputError("--at type: types are always shown together. Pick along an axis of the grid.")
    ds = open_dataset(store)
    try:
        return nearest(ds, **wanted)
    except ValueError as error:
        raise InputError(f"--at: {error}") from None


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}. Give another --out.") from None
    except ValueError as error:
        raise InputError(for_commands(error)) from None


def _list(paths: list[Path]) -> None:
    print(*(printable(str(path)) for path in paths), sep="\n")


def plot(
    store: StoreArgument,
    out: Annotated[str | None, Option(metavar="DIR", help="By default, STORE's name with -figures.")] = None,
    at: At = None,
    mix: Annotated[
        str | None, Option(metavar="K_D:AMOUNT,...", help="Draw how this mix falls short, such as 25:70000,5000:5000.")
    ] = None,
    mix_N: Annotated[
        float | None, Option("--mix-N", metavar="N", help="All the receptors of that mix; by default, the store's N.")
    ] = None,
    no_title: Annotated[bool, Option("--no-title", help="Leave out each figure's title and caption.")] = False,
) -> None:
    """Draw the figures that suit a store, finished or not, as PNG and PDF."""
    if mix is None and mix_N is not None:
        raise InputError("--mix-N: is the number of receptors in --mix. Give that too.")
    ds = _opened(store, at)
    given = None if mix is None else {"N": mix_N, **_mix(mix, ds["K_D"].attrs["units"])}
    from analysis.figures.overview import overview
    from analysis.figures.style import save

    folder = Path(expanduser(out or f"{Path(store).absolute().name.removesuffix('.zarr')}-figures"))
    with _writing(folder):
        _list(save(overview(ds, given, not no_title), folder))


def explore(
    store: StoreArgument,
    out: Annotated[str | None, Option(metavar="FILE.html", help="By default, STORE's name with .html.")] = None,
    at: At = None,
) -> None:
    """Write one interactive page, which opens in a browser with no server and no network."""
    path = Path(expanduser(out or f"{Path(store).absolute().name.removesuffix('.zarr')}.html"))
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {path}: must end in .html.")
    ds = _opened(store, at)
    from analysis import explorer

    with _writing(path):
        explorer.explore(ds, store=store).save(path)
    _list([path])


def export(
    store: StoreArgument,
    out: Annotated[
        str, Option(metavar="FILE", help="Its ending picks the format: .csv, .nc or .mat. - is CSV on stdout.")
    ],
    at: At = None,
) -> None:
    """Write a store, or a slice of it, as tidy CSV, netCDF or a MATLAB file."""
    ds = _opened(store, at)
    from analysis import exports
    from analysis.exports.csv_file import stream_csv

    with _writing(Path(out)):
        if out != "-":
            exports.export(ds, out)
            _list([Path(out)])
            return
        # The reader may stop early, as `head` does.
        with (
            contextlib.suppress(BrokenPipeError),
            open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as stdout,
        ):
            stream_csv(ds, stdout)


def paper(
    out: Annotated[str, Option(metavar="DIR", help="Gets the figures, and their stores.")] = "paper",
    workers: Workers = None,
) -> None:
    """Run the paper's sweeps into stores, and draw every figure of the paper."""
    from analysis.figures.style import save
    from analysis.paper import FINER, SWEEPS, figures

    folder, stores = Path(expanduser(out)), {}
    for name in SWEEPS:
        tell(f"Sweeping {name}.")
        spec = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
        stores[name] = run(spec, folder / f"{name}.zarr", workers=workers)
        if name in FINER:  # the store has the paper's own grid, on which the cusp is blocky
            for axis in (spec["grid"]["c_star"], spec["grid"]["sigma_mu"]):
                axis["num"] = (axis["num"] - 1) * FINER[name] + 1
            stores[name] = run(spec, workers=workers)
    with _writing(folder):
        for name, figure in figures(stores):
            _list(save({name: figure}, folder))
