name: Carlo Gavazzi EM24 E1 (Ethernet)
checked_against_dump: false
table: input
word_order: low_first
max_request: 80
max_gap: 24
registers:
  ac_voltage_l1: {address: 0x0000, type: int32, scale: 0.1}
  ac_voltage_l2: {address: 0x0002, type: int32, scale: 0.1}
  ac_voltage_l3: {address: 0x0004, type: int32, scale: 0.1}
  ac_current_l1: {address: 0x000C, type: int32, scale: 0.001}
  ac_current_l2: {address: 0x000E, type: int32, scale: 0.001}
  ac_current_l3: {address: 0x0010, type: int32, scale: 0.001}
  ac_power_l1: {address: 0x0012, type: int32, scale: 0.1}
  ac_power_l2: {address: 0x0014, type: int32, scale: 0.1}
  ac_power_l3: {address: 0x0016, type: int32, scale: 0.1}
  ac_power: {address: 0x0028, type: int32, scale: 0.1}
  power_factor: {address: 0x0031, type: int16, scale: 0.001}
  frequency: {address: 0x0033, type: int16, scale: 0.1}
  energy_import: {address: 0x0034, type: int32, scale: 100}
  energy_export: {address: 0x004E, type: int32, scale: 100}
