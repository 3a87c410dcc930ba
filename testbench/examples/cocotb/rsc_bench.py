"""Drives a generated core with cocotbext-axi. It finds the registers in the core's manifest.json."""

import itertools
import json
import os
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSink, AxiStreamSource
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether

MANIFEST = json.loads((Path(os.environ["RSC_FOLDER"]) / "manifest.json").read_text())
REGISTERS = {register["name"]: register for register in MANIFEST["registers"]}
REASONS = {reason["code"]: name for name, reason in MANIFEST["reasons"].items()}


def segment(seq, payload, flags="A"):
    """A frame of one fixed connection, with lengths and checksums by Scapy."""
    ethernet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    tcp = TCP(sport=40000, dport=5001, seq=seq, ack=1, flags=flags)
    return bytes(ethernet / IP(src="192.0.2.1", dst="192.0.2.2", flags="DF") / tcp / payload)


class Bench:
    """The defaults are the core's own port names; a shell's wrapper has others."""

    def __init__(self, dut, clock="clk", source="s_axis", sink="m_axis", registers="s_axil"):
        self.dut = dut
        self.clock = getattr(dut, clock)
        self.prefixes = source, sink, registers
        self.metadata = []

    async def start(self, reset="rst", active=1):
        """Starts the clock and resets the core."""
        source, sink, registers = self.prefixes
        reset = getattr(self.dut, reset)
        reset.value = active
        self.dut.flush.value = 0
        Clock(self.clock, 4, "ns").start()
        await ClockCycles(self.clock, 2)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(self.dut, source), self.clock)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(self.dut, sink), self.clock)
        self.host = AxiLiteMaster(AxiLiteBus.from_prefix(self.dut, registers), self.clock)
        self.source.set_pause_generator(itertools.cycle([0, 0, 0, 0, 1]))
        self.sink.set_pause_generator(itertools.cycle([0, 0, 1]))
        await ClockCycles(self.clock, 2)
        reset.value = 1 - active
        cocotb.start_soon(self._collect_metadata())
        return self

    async def read(self, name):
        register = REGISTERS[name]
        read = self.host.read_qword if register["kind"] == "counter" else self.host.read_dword
        return await read(register["offset"])

    async def write(self, name, **fields):
        """Writes a register. Fields that are not named become 0."""
        positions = {field["name"]: field["lsb"] for field in REGISTERS[name]["fields"]}
        word = sum(value << positions[field] for field, value in fields.items())
        await self.host.write_dword(REGISTERS[name]["offset"], word)

    async def send(self, frames):
        for frame in frames:
            await self.source.send(frame)
        await self.source.wait()

    async def flush(self):
        await RisingEdge(self.clock)
        self.dut.flush.value = 1
        await RisingEdge(self.clock)
        self.dut.flush.value = 0

    async def receive(self):
        """The next frame, and the ports beside its first beat."""
        frame = await self.sink.recv()
        await RisingEdge(self.clock)
        return frame, self.metadata.pop(0)

    async def _collect_metadata(self):
        bus = self.sink.bus
        prefixes = ("m_meta_", f"{self.prefixes[1]}_tuser_")
        names = [port["name"] for port in MANIFEST["ports"] if port["name"].startswith(prefixes)]
        is_first_beat = True
        while True:
            await RisingEdge(self.clock)
            if bus.tvalid.value and bus.tready.value:
                if is_first_beat:
                    self.metadata.append({name: int(getattr(self.dut, name).value) for name in names})
                is_first_beat = bool(bus.tlast.value)
