# The meter's topic is <base topic>/<inverter's serial number>. Each value comes as a bare number on its own topic.
name: OpenDTU
sleeps: true
timeout: 300
available: status/reachable
values:
  ac_power: {topic: 0/power}
  ac_voltage: {topic: 0/voltage}
  ac_current: {topic: 0/current}
  reactive_power: {topic: 0/reactivepower}
  power_factor: {topic: 0/powerfactor}
  frequency: {topic: 0/frequency}
  dc_power: {topic: 0/powerdc}
  temp_inverter: {topic: 0/temperature}
  energy_export: {topic: 0/yieldtotal, scale: 1000}
  power_limit: {topic: status/limit_absolute}
  dc_power_1: {topic: 1/power}
  dc_voltage_1: {topic: 1/voltage}
  dc_current_1: {topic: 1/current}
  dc_power_2: {topic: 2/power}
  dc_voltage_2: {topic: 2/voltage}
  dc_current_2: {topic: 2/current}
  dc_power_3: {topic: 3/power}
  dc_voltage_3: {topic: 3/voltage}
  dc_current_3: {topic: 3/current}
  dc_power_4: {topic: 4/power}
  dc_voltage_4: {topic: 4/voltage}
  dc_current_4: {topic: 4/current}
  dc_power_5: {topic: 5/power}
  dc_voltage_5: {topic: 5/voltage}
  dc_current_5: {topic: 5/current}
  dc_power_6: {topic: 6/power}
  dc_voltage_6: {topic: 6/voltage}
  dc_current_6: {topic: 6/current}
