"""What a system tells the driver, so that an input can be played through it."""

import abc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from amaranth.lib import wiring

from ..host.files import ArraySource, Gap, Source, as_source, choose_channels
from ..host.report import Report
from ..model.systems.parameters import Parameters
from ..model.transport.transport import SerialBytes
from ..model.world.heartbeat import synthesize
from ..model.world.radio import Faults
from ..support.errors import ParameterError
from .result import Draft
from .rig import Rig

P = TypeVar("P", bound=Parameters)
Pins = Mapping[str, np.ndarray]


class Step(NamedTuple):
    """A stretch of the receiver's clocks.

    Args:
        cycles: The number of clocks.
        inputs: The receiver's inputs, as `Engine.run` takes them.
        expected: The golden model's bytes for these clocks. It may be a function of the receiver's outputs,
            which are empty if the model runs alone; the driver calls these functions in order, one step
            later.
    """

    cycles: int
    inputs: Pins
    expected: SerialBytes | Callable[[Pins], SerialBytes]


class Chain(abc.ABC, Generic[P]):
    """The base class that tells the simulator how an input travels through a system, as far as its UART.

    A subclass defines `set_up`, `receiver` and `steps`; the rest has defaults. The simulator runs the
    receiver in a thread of its own. It checks each byte, and the clock on which that starts, against the
    golden model. The arguments become attributes.

    Args:
        parameters: The system's parameters.
        rig: The run's engine, faults and checks.
        options: The further arguments of `simulate` that `option_names` allows.
    """

    #: The heading of a simulation's report.
    title: ClassVar[str] = "A recording through the gateware"
    #: Whether the link's faults apply.
    has_radio: ClassVar[bool] = False
    #: The further keyword arguments that `simulate` takes for this system. They arrive in `self.options`.
    option_names: ClassVar[tuple[str, ...]] = ()
    #: False if `measure` takes the place of the system's `conclude`.
    concludes: ClassVar[bool] = True

    #: The rate at which `steps` takes the input, and the rate of the recording that comes out.
    input_hz: float
    sample_hz: float
    #: The receiver's clock. Its UART sends one bit on each.
    clock_hz: float
    #: The largest input that comes through cleanly. An automatic gain stays a little below it.
    full_scale = 1.0
    #: How many samples the receiver sends before the one that stands for the input's first.
    skip = 0
    #: The clocks that a frame of input costs, if not `clock_hz / input_hz`. It sets the size of a block.
    clocks_per_frame: float | None = None
    #: The channels that are played, and the gain that fits them to ±1. The driver sets these.
    source: Source
    gain: float

    def __init__(self, parameters: P, rig: Rig, **options: Any) -> None:
        if parameters.logs and rig.real_time:
            name = parameters.name
            raise ParameterError(
                f"{name} logs to flash and sends nothing live; `heartwire simulate {name}` runs it"
            )
        if parameters.logs and rig.faults != Faults():
            raise ParameterError("a sensor that logs to flash has no radio link for the faults to act on")
        self.parameters = parameters
        self.rig = rig
        self.options = options
        self.set_up()

    @abc.abstractmethod
    def set_up(self) -> None:
        """Set `input_hz`, `sample_hz` and `clock_hz`, and any other attribute whose default is wrong."""

    def receiver(self) -> wiring.Component:
        """The gateware whose `uart_tx` goes to the computer."""
        raise NotImplementedError

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        """Turn the input into the receiver's work, and go on until the last sample has left the UART.

        Each of `blocks` is [frames, channels] at `input_hz`, with full scale at ±1. Gateware ahead of the
        receiver runs here, through `rig.start`, and is compared with its golden model by `rig.check`.
        """
        raise NotImplementedError

    def records(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[float, bytes]]:
        """In place of `receiver` and `steps`, where the parameters' `logs` is true.

        It turns `blocks` into the records for `flash_logger`, each with the second at which it is ready.
        """
        raise NotImplementedError

    def open(self, input: Any, rate: float | None) -> Source:
        """The `input` as a source; `rate` is an array's sample rate. Override it to take other inputs."""
        return as_source(input, rate)

    def example(self) -> Any:
        """What `emulate` plays if it is given no input: by default a minute of the synthetic heart."""
        heart = synthesize(60)
        # It ends as long before a beat as it begins, so that the loop keeps the rhythm.
        end = round((heart.r_s[-1] - heart.r_s[0]) * heart.rate)
        if self.parameters.signal == "ecg":
            return ArraySource(heart.ecg[:end], heart.rate, ["ecg"], units=["mV"])
        return ArraySource(heart.stereo[:end], heart.rate, ["chest", "ambient"])

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """The channels of `source` to play. `channels` are the user's choice, and may be empty."""
        return choose_channels(source, channels, self.parameters.signal or "sound")

    def own_gain(self) -> float | None:
        """The gain that `source` has by its units, if the recording is in such units too; otherwise None."""
        return None

    def length(self, source: Source) -> int:
        """The samples of the recording that `source` should give."""
        return round(source.duration * self.sample_hz)

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The `blocks` with something in place of their missing samples: silence, by default."""
        return map(np.nan_to_num, blocks)

    def hidden_gaps(self) -> list[Gap]:
        """Losses that leave no trace in the packets. The simulation lists them with the rest."""
        return []

    def watch(self, step: Step, outputs: Pins, cycle: int) -> None:
        """Give the VCD the receiver's inputs and `outputs` for the `step` that began on `cycle`."""
        pins = {**step.inputs, **outputs}
        self.rig.watch({name: pins[name] for name in ("rx", "uart_tx") if name in pins}, cycle, self.clock_hz)

    def measure(self, draft: Draft) -> None:
        """Add to the summary of `draft` what only a simulation knows, such as the error against the input."""

    def describe(self, report: Report, draft: Draft) -> None:
        """Add this system's own sections about `draft` to a simulation's `report`."""
