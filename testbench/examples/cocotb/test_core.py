"""Example tests for a core generated without --shell. run.py runs them."""

import cocotb
from rsc_bench import MANIFEST, REASONS, Bench, segment

PAYLOAD = bytes(range(250)) * 2


@cocotb.test(timeout_time=100, timeout_unit="us")
async def registers_describe_the_core(dut):
    bench = await Bench(dut).start()
    assert await bench.read("identity") == int.from_bytes(b"RSCG", "big")
    assert await bench.read("capabilities") & 0xFFFF == MANIFEST["configuration"]["flows"]
    await bench.write("maxUnitBytes", maxUnitBytes=0x1FFFF)
    assert await bench.read("maxUnitBytes") == MANIFEST["limits"]["unitBytesLimit"]


@cocotb.test(timeout_time=100, timeout_unit="us")
async def segments_merge_until_a_flush(dut):
    bench = await Bench(dut).start()
    await bench.write("control", enableIpv4=1)
    await bench.send(segment(start, PAYLOAD[start : start + 100]) for start in range(0, 500, 100))
    await bench.flush()

    frame, meta = await bench.receive()
    assert bytes(frame.tdata) == segment(0, PAYLOAD)
    assert (meta["m_meta_seg_count"], meta["m_meta_seg_size"]) == (5, 100)
    assert REASONS[meta["m_meta_reason"]] == "flush"
    assert await bench.read("coalescedPkts") == 5
    assert await bench.read("coalescedOctets") == 500


@cocotb.test(timeout_time=100, timeout_unit="us")
async def a_fin_waits_for_the_data_before_it(dut):
    bench = await Bench(dut).start()
    await bench.write("control", enableIpv4=1)
    fin = segment(6, b"", flags="FA")
    await bench.send([segment(0, b"abc"), segment(3, b"def"), fin])

    for expected in segment(0, b"abcdef"), fin:
        frame, meta = await bench.receive()
        assert bytes(frame.tdata) == expected
        assert REASONS[meta["m_meta_reason"]] == "tcpFlags"
    assert await bench.read("aborts") == 1
