ARG PYTHON_IMAGE=python:3.12-slim
FROM ${PYTHON_IMAGE}

ENV PATH=/opt/pvbus/venv/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 PVBUS_DATA_DIR=/data
WORKDIR /data
COPY pyproject.toml infra/requirements.py /tmp/requirements/
RUN useradd --uid 10001 --no-create-home --home-dir /tmp pvbus && chown pvbus:pvbus /data \
    && python3 -m venv /opt/pvbus/venv && cd /tmp/requirements && python requirements.py >requirements.txt \
    && pip install --quiet --no-cache-dir --no-compile --requirement requirements.txt \
    # Compiling only what gets imported saves minutes.
    && python -c "import influxdb_client, paho.mqtt.client, pvanalytics, pvlib, pyarrow.parquet, pydantic_settings, pymodbus.client, \
pymodbus.server, filelock, typer, urllib3, yaml"

COPY . /opt/pvbus/source
RUN pip install --quiet --no-cache-dir --no-deps /opt/pvbus/source \
    && cp -r /opt/pvbus/source/infra/container /opt/pvbus && chmod -R a+rX /opt/pvbus/container
USER 10001
