# $NAME, unlike ${NAME}, is expanded only once, so a password may hold a dollar sign.
apiVersion: 1
datasources:
  - name: pvbus
    uid: pvbus
    type: influxdb
    access: proxy
    url: $STORE_URL
    user: $STORE_USERNAME
    isDefault: true
    jsonData:
      version: InfluxQL
      dbName: $STORE_DATABASE
      httpMode: GET
      timeInterval: 10s
      httpHeaderName1: $STORE_HEADER  # empty unless there is a token
    secureJsonData:
      password: $STORE_PASSWORD
      httpHeaderValue1: Token $STORE_TOKEN
