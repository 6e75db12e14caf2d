FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY engine engine
RUN python -m venv /opt/bidcredit && /opt/bidcredit/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/bidcredit /opt/bidcredit
RUN useradd --create-home bidcredit
USER bidcredit
WORKDIR /home/bidcredit
ENV PATH=/opt/bidcredit/bin:$PATH
ENTRYPOINT ["bidcredit"]
CMD ["worker"]
