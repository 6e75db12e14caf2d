# The full image has a C compiler, for the ledger.
FROM python:3.11 AS build
WORKDIR /source
COPY pyproject.toml README.md hatch_build.py ./
COPY scripts/compile.py scripts/
COPY examples examples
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
