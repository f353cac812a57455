# Two roof faces behind one Eastron meter, and a logger that writes the weather to a file.
site:
  id: roof
  name: The workshop
  latitude: 45.06
  longitude: 7.66
  timezone: Europe/Rome

arrays:
  - {id: east, tilt: 25, azimuth: 100, peak_power: 3200, gamma_pmp: -0.35}
  - {id: west, tilt: 25, azimuth: 280, peak_power: 2400, gamma_pmp: -0.35}

meters:
  - id: inverter
    profile: sdm630
    connect: rtu:///dev/ttyUSB0?baud=9600
    unit: 1

weather:
  - id: logger
    file: weather.csv  # time, ghi, temp_air
