"""Files as people save them, read into series and tables in our units."""

from opt_model.readers.ensembles import read_ensemble
from opt_model.readers.means import step_means
from opt_model.readers.options import FileOptions
from opt_model.readers.outage_logs import read_outage_log
from opt_model.readers.record import Record as Record
from opt_model.readers.series import read_series
from opt_model.readers.tables import read_table
from opt_model.readers.units import unit_factor as unit_factor

__all__ = [
    "FileOptions",
    "read_ensemble",
    "read_outage_log",
    "read_series",
    "read_table",
    "step_means",
]
