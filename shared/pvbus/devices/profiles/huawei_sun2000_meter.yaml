# The power sensor behind a SUN2000, at the inverter's unit id. It calls export positive, hence the negative scales.
name: Huawei SUN2000 power sensor
checked_against_dump: false
table: holding
timeout: 10
connect_delay: 1
request_delay: 0.05
registers:
  ac_voltage_l1: {address: 37101, type: int32, scale: 0.1}
  ac_voltage_l2: {address: 37103, type: int32, scale: 0.1}
  ac_voltage_l3: {address: 37105, type: int32, scale: 0.1}
  ac_current_l1: {address: 37107, type: int32, scale: -0.01}
  ac_current_l2: {address: 37109, type: int32, scale: -0.01}
  ac_current_l3: {address: 37111, type: int32, scale: -0.01}
  ac_power: {address: 37113, type: int32, scale: -1}
  reactive_power: {address: 37115, type: int32}
  power_factor: {address: 37117, type: int16, scale: 0.001}
  frequency: {address: 37118, type: int16, scale: 0.01}
  energy_export: {address: 37119, type: int32, scale: 10}
  energy_import: {address: 37121, type: int32, scale: 10}
  ac_power_l1: {address: 37132, type: int32, scale: -1}
  ac_power_l2: {address: 37134, type: int32, scale: -1}
  ac_power_l3: {address: 37136, type: int32, scale: -1}
