"""Prints as JSON what systemrdl-compiler makes of a file. Any warning is an error."""

import json
import sys

from systemrdl import RDLCompiler, warnings

compiler = RDLCompiler(error_flags=warnings.ALL)
compiler.compile_file(sys.argv[1])
registers = {
    register.inst_name: {
        "offset": register.absolute_address,
        "bytes": register.size,
        "reset": sum(field.get_property("reset") << field.lsb for field in register.fields()),
        "writable": register.has_sw_writable,
    }
    for register in compiler.elaborate().top.registers()
}
print(json.dumps(registers))
