# From the maker's "MODBUS Specification for Irradiance Sensors Si-RS485 Series", 2017. It suits every model.
name: IMT Si-RS485 reference cell
checked_against_dump: false
table: input
registers:
  poa_global: {address: 0, type: uint16, scale: 0.1}
