"""The demo's Kafka, which here also listens over SASL_SSL, and over SSL with client certificates.

Authorization is on. Only a token can name a user who is subject to it.
"""

from bidcredit.demo.servers import KafkaServer

USER, PASSWORD = "desk", "made-up-secret"


def secured_kafka(folder, certificates):
    login = "org.apache.kafka.common.security.{}LoginModule required"
    properties = {
        "log.cleaner.backoff.ms": 200,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates.server,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates.authority,
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512,OAUTHBEARER",
        # It takes unsigned tokens, and holds a connection to its token's expiry.
        "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": f"{login.format('oauthbearer.OAuthBearer')};",
        "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "ssl.principal.mapping.rules": f"RULE:^.*$/{USER}/",
        "super.users": f"User:ANONYMOUS;User:{USER}",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{login.format("plain.Plain")} user_{USER}="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{login.format('scram.Scram')};",
    }
    user = ["-S", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
    return KafkaServer(folder, ["SASL_SSL", "SSL"], properties, user)


def by_token(kafka, certificates):
    """Settings that lack only where the token comes from."""
    return {
        "kafka": kafka.addresses["SASL_SSL"],
        "kafka_protocol": "SASL_SSL",
        "kafka_mechanism": "OAUTHBEARER",
        "kafka_ca_file": certificates.authority,
    }


def flags_of(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
