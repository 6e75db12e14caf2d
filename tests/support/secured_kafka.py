"""The demo's Kafka, which here also listens over SASL_SSL, and over SSL with client certificates."""

from bidcredit.demo.servers import KafkaServer

USER, PASSWORD = "desk", "made-up-secret"


def secured_kafka(folder, certificates):
    login = "org.apache.kafka.common.security.{}LoginModule required"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates.server,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates.authority,
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{login.format("plain.Plain")} user_{USER}="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{login.format('scram.Scram')};",
    }
    user = ["-S", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
    return KafkaServer(folder, ["SASL_SSL", "SSL"], properties, user)
