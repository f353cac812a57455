apiVersion: 1
providers:
  - name: pvbus
    type: file
    folder: pvbus
    folderUid: pvbus
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
