"""The Corundum wrapper with three interfaces of 64 bits, and a tdest of 6."""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster
from rsc_bench import REGISTERS, segment

INTERFACES = range(3)
WINDOW = 0x1000
WIDTHS = {"tdata": 64, "tkeep": 8, "tvalid": 1, "tlast": 1, "tid": 1, "tdest": 6, "tuser": 97}


def at(interface, register):
    return interface * WINDOW + REGISTERS[register]["offset"]


def part(signal, width, interface):
    return int(str(signal.value)[::-1][interface * width :][:width][::-1], 2)


def pauses(seed):
    chance = random.Random(seed)
    while True:
        yield chance.random() < 0.5


async def start(dut):
    dut.rst.value = 1
    dut.flush.value = dut.s_axis_if_rx_tvalid.value = dut.m_axis_if_rx_tready.value = 0
    Clock(dut.clk, 4, "ns").start()
    await ClockCycles(dut.clk, 2)
    host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil_app_ctrl"), dut.clk)
    write, read = host.write_if, host.read_if
    for seed, channel in enumerate([write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel]):
        channel.set_pause_generator(pauses(seed))
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    return host


def beats(frames, **sideband):
    for frame in frames:
        for offset in range(0, len(frame), 8):
            data = frame[offset : offset + 8]
            last = int(offset + 8 >= len(frame))
            yield dict(sideband, tdata=int.from_bytes(data, "little"), tkeep=2 ** len(data) - 1, tvalid=1, tlast=last)


async def send(dut, queues):
    while any(queues):
        for name, width in WIDTHS.items():
            value = sum(queue[0][name] << (width * index) for index, queue in enumerate(queues) if queue)
            getattr(dut, f"s_axis_if_rx_{name}").value = value
        await RisingEdge(dut.clk)
        for index, queue in enumerate(queues):
            if queue and part(dut.s_axis_if_rx_tready, 1, index):
                queue.pop(0)
    dut.s_axis_if_rx_tvalid.value = 0


async def receive(dut, interface):
    """All that one interface has to give, as (bytes, tid, tdest, tuser, segments), while the others are not ready."""
    dut.m_axis_if_rx_tready.value = 1 << interface
    frames, data = [], b""
    for _ in range(150):
        await RisingEdge(dut.clk)
        if not part(dut.m_axis_if_rx_tvalid, 1, interface):
            continue
        beat = {name: part(getattr(dut, f"m_axis_if_rx_{name}"), width, interface) for name, width in WIDTHS.items()}
        data += beat["tdata"].to_bytes(8, "little")[: beat["tkeep"].bit_length()]
        if beat["tlast"]:
            frames.append((data, beat["tid"], beat["tdest"], beat["tuser"], part(dut.m_meta_seg_count, 16, interface)))
            data = b""
    return frames


@cocotb.test(timeout_time=200, timeout_unit="us")
async def each_core_has_a_window_and_the_others_are_empty(dut):
    host = await start(dut)
    windows = [2, 0, 3, 1, 15, 4]
    for turn in range(3):
        writes = [cocotb.start_soon(host.write_dword(at(n, "maxAgeUs"), 100 * turn + n + 1)) for n in windows]
        identities = [cocotb.start_soon(host.read_dword(at(n, "identity"))) for n in windows]
        assert [await read for read in identities] == [0x52534347 if n in INTERFACES else 0 for n in windows]
        for write in writes:
            await write
        reads = [cocotb.start_soon(host.read_dword(at(n, "maxAgeUs"))) for n in windows]
        assert [await read for read in reads] == [100 * turn + n + 1 if n in INTERFACES else 0 for n in windows]


@cocotb.test(timeout_time=200, timeout_unit="us")
async def interfaces_merge_flush_and_stall_apart(dut):
    host = await start(dut)
    for interface in 0, 2:
        await host.write_dword(at(interface, "control"), 1)
    payloads = [bytes(range(n, n + 80)) for n in INTERFACES]
    halves = [[segment(0, payload[:40]), segment(40, payload[40:])] for payload in payloads]
    sidebands = [(1, 0x25, 2 << 95), (0, 0x1A, 4), (1, 0x3F, 6)]
    await send(dut, [list(beats(halves[n], tid=i, tdest=d, tuser=u)) for n, (i, d, u) in enumerate(sidebands)])
    assert await receive(dut, 1) == [(half, *sidebands[1], 0) for half in halves[1]]
    for interface, still_busy in (2, 0b001), (0, 0b000):
        assert await receive(dut, interface) == []
        dut.flush.value = 1 << interface
        await RisingEdge(dut.clk)
        dut.flush.value = 0
        assert await receive(dut, interface) == [(segment(0, payloads[interface]), *sidebands[interface], 2)]
        assert int(dut.idle.value) == 0b111 ^ still_busy
    assert [await host.read_qword(at(n, "coalesceEvents")) for n in INTERFACES] == [1, 0, 1]
