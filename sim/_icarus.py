"""The Icarus engine: the exported Verilog under a plain bench, in a process of its own."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from ..hdl.flatten import Flat
from ..hdl.yosys import to_verilog_text
from ..support.errors import ToolError
from . import tools
from ._wiring import Wiring


class Icarus:
    def __init__(self, flat: Flat, wiring: Wiring) -> None:
        iverilog = tools.icarus()
        self._wiring = wiring
        self._scratch = tempfile.TemporaryDirectory(prefix="heartwire-")
        self._folder = Path(self._scratch.name)
        (self._folder / "top.v").write_text(to_verilog_text(flat, "top"), encoding="utf-8")
        (self._folder / "driver.v").write_text(
            wiring.render("driver.v.j2", ports=flat.ports), encoding="utf-8"
        )
        tools.run_tool([iverilog, "-g2012", "-o", "driver.vvp", "driver.v", "top.v"], self._folder)
        self._process = subprocess.Popen(
            ["vvp", "-n", "driver.vvp"],
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, cycles: int, feeds: list[np.ndarray]) -> tuple[list[int], list[np.ndarray]]:
        assert self._process.stdin and self._process.stdout
        for number, feed in enumerate(feeds):
            lines = [f"{value:x}\n" for value in feed[:cycles].tolist()]
            (self._folder / f"feed{number}").write_text("".join(lines))
        print(cycles, file=self._process.stdin, flush=True)
        reply = self._process.stdout.readline()
        if not reply:
            raise ToolError("Icarus stopped before the end of the run")
        used = [int(count) for count in reply.split()]
        taps = [self._read(number, *tap) for number, tap in enumerate(self._wiring.recorded())]
        return used, taps

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._scratch.cleanup()

    def _read(self, number: int, name: str, dtype: np.dtype) -> np.ndarray:
        words = (self._folder / f"tap{number}").read_text().split()
        try:
            return np.array([int(word, 16) for word in words], dtype)
        except ValueError:
            raise ToolError(f"the output {name} is X or Z under Icarus") from None
