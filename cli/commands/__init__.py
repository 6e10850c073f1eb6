"""One module for each command. Each imports the library only when it runs, so that `--help` is quick."""

from . import (
    analyze,
    build,
    calibrate,
    capacitors,
    decode,
    demo,
    denoise,
    doctor,
    download,
    emulate,
    erase,
    flash,
    listen,
    locate,
    record,
    simulate,
    testbench,
    verilog,
)

COMMANDS = [
    module.command
    for module in (
        analyze,
        build,
        calibrate,
        capacitors,
        decode,
        demo,
        denoise,
        doctor,
        download,
        emulate,
        erase,
        flash,
        listen,
        locate,
        record,
        simulate,
        testbench,
        verilog,
    )
]
