"""The wireless electrode that sends a sigma-delta bitstream."""

from ...hdl.systems.ecg import DESIGNS
from ...host.systems.ecg import EcgSink
from ...model.systems.ecg import Ecg
from ..system import System
from .chain import EcgChain

ECG = System(parameters=Ecg, chain=EcgChain, sink=EcgSink, designs=DESIGNS)
