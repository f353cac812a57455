# From the maker's "MODBUS Specification for Irradiance Sensors Si-RS485 Series", 2017. Firmware 1.53 or later.
name: IMT Si-RS485 reference cell with an air sensor
checked_against_dump: false
table: input
registers:
  poa_global: {address: 0, type: uint16, scale: 0.1}
  temp_air: {address: 8, type: int16, scale: 0.1}
