name: Eastron SDM630
checked_against_dump: true
table: input
max_request: 50  # the manual allows 80, but some meters refuse more than 50
max_gap: 40
registers:
  ac_voltage_l1: {address: 0, type: float32}
  ac_voltage_l2: {address: 2, type: float32}
  ac_voltage_l3: {address: 4, type: float32}
  ac_current_l1: {address: 6, type: float32}
  ac_current_l2: {address: 8, type: float32}
  ac_current_l3: {address: 10, type: float32}
  ac_power_l1: {address: 12, type: float32}
  ac_power_l2: {address: 14, type: float32}
  ac_power_l3: {address: 16, type: float32}
  ac_power: {address: 52, type: float32}
  apparent_power: {address: 56, type: float32}
  reactive_power: {address: 60, type: float32}
  power_factor: {address: 62, type: float32}
  frequency: {address: 70, type: float32}
  energy_import: {address: 72, type: float32, scale: 1000}
  energy_export: {address: 74, type: float32, scale: 1000}
