name: Eastron SDM220
checked_against_dump: false
table: input
max_request: 50  # the manual allows 80, but some meters refuse more than 50
max_gap: 40
registers:
  ac_voltage: {address: 0, type: float32}
  ac_current: {address: 6, type: float32}
  ac_power: {address: 12, type: float32}
  apparent_power: {address: 18, type: float32}
  reactive_power: {address: 24, type: float32}
  power_factor: {address: 30, type: float32}
  frequency: {address: 70, type: float32}
  energy_import: {address: 72, type: float32, scale: 1000}
  energy_export: {address: 74, type: float32, scale: 1000}
