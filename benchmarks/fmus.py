"""A year of the benchmark plant as an FMU: from FMPy beside PythonFMU, and from C beside `simulate`.

Each host sets three inputs, takes a 900 s step and reads twelve outputs, 35,040 times.
With --no-peer, PythonFMU, which takes over a minute, is left out.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave
from plant import YEAR, BenchmarkPlant, year_of_inputs
from pythonfmu import FmuBuilder
from simulation import ours, timed

import enerweave as ew

HERE = Path(__file__).parent
INPUTS = ["G", "T_air", "draw"]
OUTPUTS = ["E", "T_collector", *(f"T[{i}]" for i in range(10))]


class MeteredPlant(BenchmarkPlant):
    """An FMU keeps no integrals unless the plant does."""

    E = ew.State(0, "J", nominal=1e6)

    def equations(self):
        yield from super().equations()
        yield ew.der(self.E) == self.P


def unpacked(path):
    description = fmpy.read_model_description(str(path), validate=False)
    references = {v.name: v.valueReference for v in description.modelVariables}
    folder = fmpy.extract(str(path), str(path.with_suffix("")))
    return description, folder, [references[name] for name in (*INPUTS, *OUTPUTS)]


def from_fmpy(description, folder, references, table):
    identifier = description.coSimulation.modelIdentifier
    fmu = FMU2Slave(guid=description.guid, modelIdentifier=identifier, unzipDirectory=folder)
    inputs, outputs, rows = references[:3], references[3:], table.tolist()
    fmu.instantiate()
    fmu.setupExperiment(stopTime=YEAR)
    fmu.enterInitializationMode()
    fmu.setReal(inputs, rows[0])
    fmu.exitInitializationMode()
    for number, row in enumerate(rows):
        fmu.setReal(inputs, row)
        fmu.doStep(900.0 * number, 900.0)
        values = fmu.getReal(outputs)
    fmu.terminate()
    fmu.fmi2FreeInstance(fmu.component)
    return values[0] / 3.6e6


def from_c(description, folder, references, table):
    host, file = Path(folder, "host"), Path(folder, "inputs")
    headers = Path(fmpy.__file__).parent / "c-code"
    subprocess.run(
        ["cc", "-O2", f"-I{headers}", HERE / "fmu_host.c", "-o", host, "-ldl"], check=True
    )
    table.tofile(file)
    library = next(Path(folder, "binaries").glob("*/*"))
    command = [host, library, description.guid, file, len(table), 900, *references]
    runs = [subprocess.check_output(list(map(str, command))).split() for _ in range(9)]
    return float(np.median([float(run[0]) for run in runs])), float(runs[0][1]) / 3.6e6


def main():
    inputs = year_of_inputs()
    table = np.column_stack([inputs[name] for name in INPUTS])
    with tempfile.TemporaryDirectory() as scratch:
        began = time.process_time()
        native = unpacked(ew.export_fmu(MeteredPlant(), Path(scratch, "plant.fmu"), fmi=2))
        print(f"export, without the compiler: {time.process_time() - began:.2f} s")
        ours(inputs)
        seconds, (energy, _) = timed(ours, inputs, repeats=9)
        rows = {"ew.simulate": (seconds, energy), "our FMU from C": from_c(*native, table)}
        prepared = ew.Simulator(BenchmarkPlant(), YEAR, 900, inputs)
        rows["Simulator.run"] = timed(lambda: prepared.run().integral("P", "kWh"), repeats=9)
        rows["our FMU from FMPy"] = timed(from_fmpy, *native, table, repeats=5)
        if "--no-peer" not in sys.argv:
            peer = FmuBuilder.build_FMU(HERE / "fmu_peer.py", dest=Path(scratch, "peer.fmu"))
            rows["PythonFMU from FMPy"] = timed(from_fmpy, *unpacked(Path(peer)), table)
    for name, (seconds, energy) in rows.items():
        print(f"{name:20} {seconds:8.3f} s  {energy:.3f} kWh")
    times = {name: seconds for name, (seconds, _) in rows.items()}
    if peer_seconds := times.get("PythonFMU from FMPy"):
        print(f"PythonFMU over ours: {peer_seconds / times['our FMU from FMPy']:.1f}")
    for name in ("ew.simulate", "Simulator.run"):
        print(f"from C over {name}: {times['our FMU from C'] / times[name]:.2f}")
    assert all(abs(energy - 523.493) < 0.05 for _, energy in rows.values())


if __name__ == "__main__":
    main()
