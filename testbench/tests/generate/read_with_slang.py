"""Elaborates Verilog files in slang and prints the top modules. Any warning is an error."""

import sys

from pyslang.driver import Driver

driver = Driver()
driver.addStandardArgs()
arguments = " ".join(["slang", "-Werror", *sys.argv[1:]])
ready = driver.parseCommandLine(arguments) and driver.processOptions() and driver.parseAllSources()
sys.exit(0 if ready and driver.runFullCompilation() else 1)
