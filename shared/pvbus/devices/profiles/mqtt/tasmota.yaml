# The meter's topic is tele/<device>/SENSOR.
name: Tasmota
timeout: 900  # three times the default TelePeriod
values:
  ac_power: {key: ENERGY.Power}
  apparent_power: {key: ENERGY.ApparentPower}
  reactive_power: {key: ENERGY.ReactivePower}
  power_factor: {key: ENERGY.Factor}
  ac_voltage: {key: ENERGY.Voltage}
  ac_current: {key: ENERGY.Current}
  frequency: {key: ENERGY.Frequency}
  energy_import: {key: ENERGY.Total, scale: 1000}
  energy_export: {key: ENERGY.ExportActive, scale: 1000}
