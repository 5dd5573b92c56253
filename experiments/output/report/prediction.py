"""What the report of a prediction shows. Its size has a bound, whatever the fleet."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....assim import DensityField
from ....assim.prediction import Prediction
from ....assim.prediction.results import MEANINGS
from ..plotting import density_unit
from .charts import Chart, Curve, chart
from .rendering import rendered
from .series import index_charts

_MOST_LISTED = 100
_MOST_CHARTED = 12
_CHART_POINTS = 100


def prediction_html(
    predictions: Sequence[Prediction], ranking: pd.DataFrame, field: DensityField, warnings: Sequence[str]
) -> str:
    """Both are in order of rank."""
    listed = ranking.head(_MOST_LISTED)
    return rendered(
        "prediction.html.jinja",
        count=len(ranking),
        rows=listed.astype(object).where(listed.notna(), None).to_dict("records"),
        statuses=ranking["status"].value_counts().to_dict(),
        meanings=MEANINGS,
        charts=[(each.satellite, _charts(each)) for each in predictions[:_MOST_CHARTED]],
        issued=field.issued_utc,
        indices=field.outlook.described,
        source=field.span.weather.source,
        index_charts=index_charts(field),
        warnings=warnings,
    )


def _charts(prediction: Prediction) -> list[Chart]:
    columns = prediction.columns(np.linspace(0, prediction.end_s, _CHART_POINTS))
    utc = columns["time"]
    unit, label = density_unit(columns["density_kg_m3"])
    density = [
        Curve("its last day", "background", np.full(len(utc), prediction.recent_kg_m3 / unit)),
        Curve("forecast ± 1σ", "analysed", columns["density_kg_m3"] / unit, columns["density_sigma_kg_m3"] / unit),
    ]
    decay = Curve("predicted ± 1σ", "analysed", columns["decay_m"], columns["decay_sigma_m"])
    along = Curve("1σ", "analysed", columns["along_track_sigma_m"] / 1000)
    return [
        chart(f"Orbit-mean density ({label})", utc, density),
        chart("Decay of the semi-major axis (m)", utc, [decay]),
        chart("Error along the track (km)", utc, [along]),
    ]
