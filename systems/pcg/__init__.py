"""The wireless heart-sound sensor, and its one-channel forerunner."""

from ...hdl.systems import forerunner as forerunner_designs
from ...hdl.systems.pcg import DESIGNS
from ...host.systems.forerunner import ForerunnerSink
from ...host.systems.pcg import PcgSink
from ...model.systems.forerunner import Forerunner
from ...model.systems.pcg import Pcg
from ..system import System
from .chain import PcgChain
from .forerunner import ForerunnerChain
from .sensor import Conversions, SensorChain, SensorWithConverter

PCG = System(parameters=Pcg, chain=PcgChain, sink=PcgSink, designs=DESIGNS)
FORERUNNER = System(
    parameters=Forerunner, chain=ForerunnerChain, sink=ForerunnerSink, designs=forerunner_designs.DESIGNS
)
