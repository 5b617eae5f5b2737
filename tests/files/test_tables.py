"""What cosim writes into a table reads back as it was."""

import pytest

import cosim
from cosim.files.tables import write_table


@pytest.mark.parametrize("name", ["NA", "null", "None", "nan", "007", "=1+1", "#N/A"])
def test_an_id_stays_as_written(tmp_path, name):
    write_table(tmp_path / "trips.csv", ["vehicle_id", "type", "delay_s"], [[name, name, None], ["1", "car", 2.5]])
    trips = cosim.Run(tmp_path).trips
    assert trips.loc[0, ["vehicle_id", "type"]].tolist() == [name, name]
    assert trips["delay_s"].isna().tolist() == [True, False]
