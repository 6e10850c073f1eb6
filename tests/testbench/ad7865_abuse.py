"""cocotb tests that drive the AD7865 model's pins wrongly, one rule at a time."""

import cocotb
from cocotb.triggers import Timer

from heartwire.testbench.chips.ad7865 import Ad7865Bus

CONVERT = "convst=0 50 convst=1 9700 "
READ = "cs_n=2 10 rd_n=0 50 rd_n=1 10 cs_n=3 "
SCRIPTS = {
    "fine": (CONVERT + READ + "20 cs_n=1 5 rd_n=0 50 rd_n=1 500 " + CONVERT, None),
    "t1": ("convst=0 30 convst=1 10", "t1"),
    "t3": (CONVERT + "rd_n=0 10 cs_n=2 10", "t3"),
    "t4": (CONVERT + "cs_n=2 10 rd_n=0 50 cs_n=3 10", "t4"),
    "t5": (CONVERT + "cs_n=2 10 rd_n=0 30 rd_n=1 10", "t5"),
    "t7": (CONVERT + READ + "1 cs_n=1 9 rd_n=0 10", "t7"),
    "t8": (CONVERT + "cs_n=2 10 rd_n=0 50 rd_n=1 10 rd_n=0 10", "t8"),
    "both": (CONVERT + "cs_n=0 10 rd_n=0 10", "DB"),
    "early": ("convst=0 50 convst=1 5000 " + READ + "10", "RD"),
    "quiet": (CONVERT + "400 " + READ + "convst=0 50 convst=1 10", "tQUIET"),
    "acquire": (CONVERT + "convst=0 50 convst=1 10", "tACQ"),
    "restart": ("convst=0 50 convst=1 5000 convst=0 50 convst=1 10", "CONVST"),
}


@cocotb.test()
@cocotb.parametrize(name=list(SCRIPTS))
async def each_rule_is_checked(dut, name):
    script, rule = SCRIPTS[name]
    dut.convst.value = 1
    dut.rd_n.value = 1
    dut.cs_n.value = 3
    await Timer(10, "ns")
    pins = {pin: getattr(dut, pin) for pin in ("convst", "rd_n", "cs_n", "busy", "db")}
    bus = Ad7865Bus(**pins, samples=[], strict=False)
    for step in ["10", *script.split()]:
        pin, _, level = step.partition("=")
        if level:
            pins[pin].value = int(level)
        else:
            await Timer(int(step), "ns")
    assert [violation.partition(":")[0] for violation in bus.violations] == ([rule] if rule else [])
