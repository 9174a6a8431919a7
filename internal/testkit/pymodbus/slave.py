"""A pymodbus slave that a Go test controls through standard input and output.

Usage: slave.py tcp | rtuovertcp | rtu PATH

The first line of output is the TCP port, or 0 on a serial port. After that, each line of input is
a JSON command that gets one line in reply. The slave ends with its input.
"""

import asyncio
import json
import logging
import sys
from typing import Any

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.device import ModbusControlBlock
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

UNITS = (1, 2)
TABLE_SIZE = 1000
READ_FUNCTIONS = {"COIL": 1, "DISCRETE": 2, "HOLDING": 3, "INPUT": 4}
# The regular objects do not fit in one reply.
IDENTITY = {0: "Acme", 1: "HP-9", 2: "1.2", 3: "u" * 150, 4: "Heat pump", 5: "m" * 150}


def new_unit() -> ModbusSlaveContext:
    tables = {name: ModbusSequentialDataBlock(0, [0] * TABLE_SIZE) for name in ("co", "di", "hr", "ir")}
    return ModbusSlaveContext(zero_mode=True, **tables)


def execute(context: ModbusServerContext, command: dict[str, Any]) -> list[int]:
    """Store the command's values, if it has any, and return the range that it names."""
    unit, function = context[command["unit"]], READ_FUNCTIONS[command["table"]]
    if command["values"]:
        unit.setValues(function, command["address"], command["values"])
    return [int(value) for value in unit.getValues(function, command["address"], command["count"])]


async def main(transport: str, path: str = "") -> None:
    for number, text in IDENTITY.items():
        ModbusControlBlock().Identity[number] = text
    context = ModbusServerContext({unit: new_unit() for unit in UNITS}, single=False)
    if transport == "rtu":
        line = ModbusSerialServer(context, ModbusRtuFramer, port=path, baudrate=115200, ignore_missing_slaves=True)
        await line.start()
        print(0, flush=True)
    else:
        framer = ModbusSocketFramer if transport == "tcp" else ModbusRtuFramer
        server = ModbusTcpServer(context, framer, address=("127.0.0.1", 0), ignore_missing_slaves=True)
        serving = asyncio.create_task(server.serve_forever())
        await asyncio.wait([serving, server.serving], return_when=asyncio.FIRST_COMPLETED)
        print(server.server.sockets[0].getsockname()[1], flush=True)

    while command := await asyncio.to_thread(sys.stdin.readline):
        print(json.dumps(execute(context, json.loads(command))), flush=True)


# pymodbus logs every closed connection as an error.
logging.disable(logging.ERROR)
asyncio.run(main(*sys.argv[1:]))
