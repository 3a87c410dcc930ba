"""The OpenNIC wrapper, driven by the names of p2p_250mhz's ports."""

import cocotb
from rsc_bench import Bench, segment

FIRST_MAC, SECOND_MAC = 1 << 6, 1 << 7


async def start(dut):
    bench = Bench(dut, clock="axis_aclk", source="s_axis_adap_rx_250mhz", sink="m_axis_qdma_c2h")
    await bench.start(reset="axil_aresetn", active=0)
    await bench.write("control", enableIpv4=1)
    return bench


async def send(bench, frame, src, dst):
    bench.dut.s_axis_adap_rx_250mhz_tuser_size.value = len(frame)
    bench.dut.s_axis_adap_rx_250mhz_tuser_src.value = src
    bench.dut.s_axis_adap_rx_250mhz_tuser_dst.value = dst
    await bench.send([frame])


async def expect(bench, expected, src, dst):
    frame, first_beat = await bench.receive()
    assert bytes(frame.tdata) == expected
    sideband = [first_beat[f"m_axis_qdma_c2h_tuser_{field}"] for field in ("size", "src", "dst")]
    assert sideband == [len(expected), src, dst]


@cocotb.test(timeout_time=200, timeout_unit="us")
async def units_fit_the_stock_driver_and_tell_their_size_at_once(dut):
    bench = await start(dut)
    payload = bytes(index % 251 for index in range(3 * 1460))
    for at in range(0, len(payload), 1460):
        await send(bench, segment(at, payload[at : at + 1460]), FIRST_MAC, 1)
    await bench.flush()
    await expect(bench, segment(0, payload[:2920]), FIRST_MAC, 1)
    await expect(bench, segment(2920, payload[2920:]), FIRST_MAC, 1)
    assert await bench.read("maxUnitBytes") == 3520


@cocotb.test(timeout_time=200, timeout_unit="us")
async def another_source_or_destination_does_not_merge(dut):
    bench = await start(dut)
    routes = [(FIRST_MAC, 1), (SECOND_MAC, 1), (SECOND_MAC, 2)]
    for index, route in enumerate(routes):
        await send(bench, segment(10 * index, bytes(10)), *route)
    await bench.flush()
    for index, route in enumerate(routes):
        await expect(bench, segment(10 * index, bytes(10)), *route)
