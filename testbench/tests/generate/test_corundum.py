"""The Corundum wrapper, driven by the names of mqnic_app_block's ports."""

import cocotb
from cocotbext.axi import AxiStreamFrame
from rsc_bench import Bench, segment

PTP_TIME = 0xFEDCBA98_76543210_0F1E2D3C


async def start(dut):
    bench = Bench(dut, source="s_axis_if_rx", sink="m_axis_if_rx", registers="s_axil_app_ctrl")
    await bench.start()
    await bench.write("control", enableIpv4=1)
    return bench


@cocotb.test(timeout_time=200, timeout_unit="us")
async def units_fit_the_stock_shell(dut):
    bench = await start(dut)
    payload = bytes(index % 251 for index in range(7 * 1460))
    await bench.send(
        AxiStreamFrame(segment(at, payload[at : at + 1460]), tid=1, tdest=0x1A5, tuser=(PTP_TIME + at) << 1)
        for at in range(0, len(payload), 1460)
    )
    await bench.flush()
    for at, end in (0, 6 * 1460), (6 * 1460, 7 * 1460):
        frame, _ = await bench.receive()
        assert bytes(frame.tdata) == segment(at, payload[at:end])
        assert (frame.tid, frame.tdest, frame.tuser) == (1, 0x1A5, (PTP_TIME + at) << 1)
    assert await bench.read("maxUnitBytes") == 9214


@cocotb.test(timeout_time=200, timeout_unit="us")
async def another_port_queue_or_a_bad_frame_does_not_merge(dut):
    bench = await start(dut)
    sidebands = [(0, 0, 0), (1, 0, 0), (1, 0x100, 0), (1, 0x100, 1)]
    await bench.send(
        AxiStreamFrame(segment(10 * index, bytes(10)), tid=tid, tdest=tdest, tuser=tuser)
        for index, (tid, tdest, tuser) in enumerate(sidebands)
    )
    for index, sideband in enumerate(sidebands):
        frame, _ = await bench.receive()
        assert bytes(frame.tdata) == segment(10 * index, bytes(10))
        assert (frame.tid, frame.tdest, frame.tuser) == sideband
