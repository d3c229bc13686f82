"""The closed form for a curve of a stored result, from the manifest that the result carries."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from campaign.analysis.closed_forms import closed_form
from campaign.analysis.cube_view import CubeView
from campaign.analysis.stored_settings import StoredManifest
from campaign.grid import Cell
from channels.link import Link
from receivers.kinds import RECEIVERS


def theory(
    result: CubeView, curve: Cell, metric: str, abscissae: ArrayLike
) -> NDArray[np.float64] | None:
    """Return the exact rates of `curve`, a cell without its SNR, or None if theory has none.

    `abscissae` are SNRs or Eb/N0s, whichever the campaign sweeps.
    """
    if "manifest" not in result.cube.attrs:  # A combination of several results has none.
        return None
    stated = StoredManifest(result.cube.attrs["manifest"], result.name).settings(curve)
    if stated.runs_own_code or stated.reads_file:
        return None  # Drawing a figure must neither read the user's files nor run their code.
    link, receiver = Link.model_validate(stated.link), RECEIVERS.build(stated.receiver)
    offset = link.snr_db(0) if result.grid.dims[-1] == "ebn0_db" else 0
    return closed_form(link, receiver, metric, np.asarray(abscissae, float) + offset)
