# From the maker's SR05-D1A3-PV manual, v1801, section 6.4. The -PV model itself answers as imt_si does.
name: Hukseflux SR05-D1A3 pyranometer
checked_against_dump: false
table: holding
registers:
  poa_global: {address: 2, type: int32, scale: 0.01}
