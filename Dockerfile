FROM python:3.11.16-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/headrace \
    && /opt/headrace/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11.16-slim-bookworm
# The font lets a PDF report print a Nepali name. A new volume takes its owner from these folders.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fonts-noto-core \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /var/lib/headrace headrace \
    && install --directory --owner headrace /logins /simulated
COPY --from=build /opt/headrace /opt/headrace
ENV PATH=/opt/headrace/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/lib/headrace
EXPOSE 8000
ENTRYPOINT ["headrace"]
CMD ["server"]
