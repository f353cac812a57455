name: Huawei SUN2000
checked_against_dump: false
table: holding
timeout: 10
connect_delay: 1
request_delay: 0.05
sleeps: true
max_gap: 16
registers:
  dc_voltage_1: {address: 32016, type: int16, scale: 0.1}
  dc_current_1: {address: 32017, type: int16, scale: 0.01}
  dc_voltage_2: {address: 32018, type: int16, scale: 0.1}
  dc_current_2: {address: 32019, type: int16, scale: 0.01}
  dc_voltage_3: {address: 32020, type: int16, scale: 0.1}
  dc_current_3: {address: 32021, type: int16, scale: 0.01}
  dc_voltage_4: {address: 32022, type: int16, scale: 0.1}
  dc_current_4: {address: 32023, type: int16, scale: 0.01}
  dc_power: {address: 32064, type: int32}
  ac_voltage_l1: {address: 32069, type: uint16, scale: 0.1}
  ac_voltage_l2: {address: 32070, type: uint16, scale: 0.1}
  ac_voltage_l3: {address: 32071, type: uint16, scale: 0.1}
  ac_current_l1: {address: 32072, type: int32, scale: 0.001}
  ac_current_l2: {address: 32074, type: int32, scale: 0.001}
  ac_current_l3: {address: 32076, type: int32, scale: 0.001}
  ac_power: {address: 32080, type: int32}
  reactive_power: {address: 32082, type: int32}
  power_factor: {address: 32084, type: int16, scale: 0.001}
  frequency: {address: 32085, type: uint16, scale: 0.01}
  temp_inverter: {address: 32087, type: int16, scale: 0.1}
  operating_state: {address: 32089, type: uint16}
  energy_export: {address: 32106, type: uint32, scale: 10}
states:
  standby: [0x0000, 0x0001, 0x0003]
  sleeping: [0x0002, 0xA000]
  starting: [0x0100]
  producing: [0x0200, 0x0203, 0x0401, 0x0402, 0x0403, 0x0404, 0x0405]
  throttled: [0x0201, 0x0202]
  fault: [0x0300]
  "off": [0x0301, 0x0302, 0x0303, 0x0304, 0x0305, 0x0306, 0x0307, 0x0308]
