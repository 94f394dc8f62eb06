//! A server's URL. No error here quotes any of it, since the password may be anywhere in a bad one.

use std::sync::Arc;

use redis::{ConnectionAddr, IntoConnectionInfo, RedisConnectionInfo};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::{Error, Result, printable};

const TLS_OPTIONS: [&str; 3] = ["ssl_ca_certs", "ssl_certfile", "ssl_keyfile"];
const UNIX_OPTIONS: [&str; 3] = ["db", "user", "pass"];

/// How to get into any node of the server. It has no `Debug`, for it holds the password.
pub struct Access {
    pub login: RedisConnectionInfo,
    pub tls: Option<Arc<ClientConfig>>,
}

fn bad_url(cause: impl std::fmt::Display) -> Error {
    Error::invalid_argument(format_args!("the server's URL {cause}"))
}

pub fn parse(text: &str) -> Result<(ConnectionAddr, Access)> {
    let url = redis::parse_redis_url(text.trim()).ok_or_else(|| {
        bad_url(
            "must be like redis://user:password@host:6379/0, or begin with rediss:// or unix://",
        )
    })?;
    let is_unix = url.scheme().ends_with("unix");
    let rest = [Some(url.path()), url.query(), url.fragment()];
    if url.fragment().is_some() || !is_unix && rest.into_iter().flatten().any(|it| it.contains('@'))
    {
        return Err(bad_url(
            "has a stray `#` or `@`: in a password, write `#`, `/` and `?` as %23, %2F and %3F",
        ));
    } else if is_unix
        && (url.password().is_some() || !url.username().is_empty() || url.path().contains("pass="))
    {
        return Err(bad_url(
            "must give a socket's password as in unix:///path?user=NAME&pass=WORD",
        ));
    }
    let info = url
        .clone()
        .into_connection_info()
        .map_err(|error| bad_url(format_args!("is wrong: {error}")))?;
    let (options, is_tls) = match info.addr() {
        ConnectionAddr::Tcp(..) => (&[][..], false),
        ConnectionAddr::TcpTls { .. } => (&TLS_OPTIONS[..], true),
        _ => (&UNIX_OPTIONS[..], false),
    };
    if url.query_pairs().any(|(key, _)| !options.contains(&&*key)) {
        let known = if options.is_empty() { "none".into() } else { options.join(", ") };
        return Err(bad_url(format_args!(
            "has an unknown option; {}:// takes {known}",
            url.scheme()
        )));
    }
    let files = TLS_OPTIONS
        .map(|name| url.query_pairs().find(|it| it.0 == name).map(|it| it.1.into_owned()));
    let tls = is_tls.then(|| tls_config(files)).transpose()?;
    Ok((info.addr().clone(), Access { login: info.redis_settings().clone(), tls }))
}

fn unreadable(path: &str, cause: impl std::fmt::Display) -> Error {
    Error::invalid_argument(format_args!("cannot use {} for TLS: {cause}", printable(path)))
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unreadable(path, "it has no PEM certificate")),
        found => found.map_err(|error| unreadable(path, error)),
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs only a C compiler")]
fn tls_config([authorities, certificate, key]: [Option<String>; 3]) -> Result<Arc<ClientConfig>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authorities {
        Some(path) => certificates(&path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    let builder =
        ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
            .with_safe_default_protocol_versions()
            .expect("ring has the default versions")
            .with_root_certificates(roots);
    let config = match (&certificate, key.as_ref().or(certificate.as_ref())) {
        (Some(certificate), Some(path)) => {
            let key =
                PrivateKeyDer::from_pem_file(path).map_err(|error| unreadable(path, error))?;
            builder
                .with_client_auth_cert(certificates(certificate)?, key)
                .map_err(|error| unreadable(path, error))?
        }
        (None, Some(_)) => return Err(bad_url("has ssl_keyfile without ssl_certfile")),
        (_, None) => builder.with_no_client_auth(),
    };
    Ok(config.into())
}

impl Access {
    /// A server may quote a command that it does not know, `AUTH` included.
    pub fn without_password(&self, text: &str) -> String {
        let text = text.split(", with args beginning with").next().unwrap_or(text);
        let password = self.login.password().filter(|it| !it.is_empty());
        printable(password.map_or_else(|| text.into(), |password| text.replace(password, "***")))
    }
}
