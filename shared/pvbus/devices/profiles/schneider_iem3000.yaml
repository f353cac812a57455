name: Schneider iEM3000
checked_against_dump: false
table: holding
numbered_from: 1
max_gap: 32
max_request: 120
registers:
  ac_current_l1: {address: 3000, type: float32}
  ac_current_l2: {address: 3002, type: float32}
  ac_current_l3: {address: 3004, type: float32}
  ac_voltage_l1: {address: 3028, type: float32}
  ac_voltage_l2: {address: 3030, type: float32}
  ac_voltage_l3: {address: 3032, type: float32}
  ac_power_l1: {address: 3054, type: float32, scale: 1000}
  ac_power_l2: {address: 3056, type: float32, scale: 1000}
  ac_power_l3: {address: 3058, type: float32, scale: 1000}
  ac_power: {address: 3060, type: float32, scale: 1000}
  reactive_power: {address: 3068, type: float32, scale: 1000}
  apparent_power: {address: 3076, type: float32, scale: 1000}
  frequency: {address: 3110, type: float32}
  energy_import: {address: 3204, type: int64}
  energy_export: {address: 3208, type: int64}
