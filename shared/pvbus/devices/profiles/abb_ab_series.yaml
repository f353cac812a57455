name: ABB A and B series
checked_against_dump: false
table: holding
max_gap: 16
registers:
  energy_import: {address: 0x5000, type: uint64, scale: 10}
  energy_export: {address: 0x5004, type: uint64, scale: 10}
  ac_voltage_l1: {address: 0x5B00, type: uint32, scale: 0.1}
  ac_voltage_l2: {address: 0x5B02, type: uint32, scale: 0.1}
  ac_voltage_l3: {address: 0x5B04, type: uint32, scale: 0.1}
  ac_current_l1: {address: 0x5B0C, type: uint32, scale: 0.01}
  ac_current_l2: {address: 0x5B0E, type: uint32, scale: 0.01}
  ac_current_l3: {address: 0x5B10, type: uint32, scale: 0.01}
  ac_power: {address: 0x5B14, type: int32, scale: 0.01}
  ac_power_l1: {address: 0x5B16, type: int32, scale: 0.01}
  ac_power_l2: {address: 0x5B18, type: int32, scale: 0.01}
  ac_power_l3: {address: 0x5B1A, type: int32, scale: 0.01}
  frequency: {address: 0x5B2C, type: uint16, scale: 0.01}
  power_factor: {address: 0x5B3A, type: int16, scale: 0.001}
