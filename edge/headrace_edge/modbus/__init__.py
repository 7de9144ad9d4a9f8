"""Reading Modbus devices. Nothing here can write to one."""
