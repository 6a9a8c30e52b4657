//! `graphfold serve`: turns the options into the server's settings, and refuses those that are not safe.

use std::collections::BTreeMap;
use std::net::{SocketAddr, TcpListener};
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use graphfold::{CompiledQuery, Db, Dialect, Project};

use crate::failure::{Failure, Outcome};
use crate::graph::Graph;
use crate::limits::{RunLimits, size};
use crate::notation::default_compiler;
use crate::server::{self, Access, ServerLimits, Settings};

const TOKEN_VARIABLE: &str = "GRAPHFOLD_TOKEN";
const TIMEOUT: Duration = Duration::from_secs(30);
/// A clock must be able to add a few timeouts to the present.
const LONGEST_TIMEOUT: Duration = Duration::from_hours(24 * 365);
const MEMORY: usize = 512 << 20;

/// Answer queries over HTTP, and serve a workbench for the browser
#[derive(Args)]
#[command(
    after_help = "Example:\n  graphfold serve --db isles.gf --queries queries/\n  \
        curl localhost:7474/query -d '{\"query\": \"{ Line { name @output } }\"}'",
    mut_arg("timeout", |it| it.help("The longest that a query may run, and that it may wait [default: 30]")),
    mut_arg("max_memory", |it| it.help("The memory of each query, and the size of an answer that is not streamed [default: 512MiB]"))
)]
pub(crate) struct Arguments {
    /// The address and the port. Port 0 picks a free one, and any address but loopback needs a token
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:7474", value_parser = address)]
    listen: SocketAddr,
    /// Query files or plan files, each of which is served as POST /queries/NAME
    #[arg(long, value_name = "FOLDER")]
    queries: Option<PathBuf>,
    /// Refuse all queries but the stored ones
    #[arg(long, requires = "queries")]
    stored_only: bool,
    /// Let native queries insert and remove
    #[arg(long)]
    allow_writes: bool,
    /// classic, relaxed or trustfall, for the queries that name no dialect
    #[arg(long, value_name = "DIALECT")]
    dialect: Option<Dialect>,
    #[arg(
        long,
        value_name = "FILE",
        help = "A file with the bearer token that clients must send [default: $GRAPHFOLD_TOKEN]"
    )]
    token_file: Option<PathBuf>,
    /// A name by which clients reach this server, beside localhost and its address. It may be repeated
    #[arg(long, value_name = "NAME", value_parser = server::host_name)]
    allow_host: Vec<String>,
    /// A site whose pages may ask this server. It may be repeated
    #[arg(long, value_name = "URL", value_parser = server::origin)]
    allow_origin: Vec<String>,
    #[command(flatten)]
    limits: RunLimits,
    /// The largest request. The default has room for the longest query with the most parameters
    #[arg(long, value_name = "SIZE", default_value = "70MiB", value_parser = size)]
    max_body: usize,
    /// The most queries that run at once [default: four for each core]
    #[arg(long, value_name = "N")]
    max_concurrent: Option<NonZeroU16>,
    /// The most queries that wait for their turn
    #[arg(long, value_name = "N", default_value = "256")]
    max_waiting: usize,
    #[command(flatten)]
    graph: Graph,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let (address, token) = (arguments.listen, arguments.token()?);
    if token.is_none() && !address.ip().to_canonical().is_loopback() {
        return Err(Failure::Usage(format!(
            "other machines can reach {address}, so it needs a token: give --token-file, or set {TOKEN_VARIABLE}"
        )));
    }
    // A port that is taken is found before the data is loaded.
    let cannot_listen = |error| Failure::File(format!("listen on {address}"), error);
    let (listener, limits) = (TcpListener::bind(address).map_err(cannot_listen)?, arguments.limits());
    let db = arguments.graph.open()?;
    let settings = Settings {
        access: Access {
            token,
            hosts: arguments.allow_host.clone(),
            origins: arguments.allow_origin.clone(),
        },
        stored: arguments.stored(&db)?,
        is_stored_only: arguments.stored_only,
        allows_writes: arguments.allow_writes,
        dialect: arguments.dialect,
        limits,
    };
    server::serve(listener, db, settings).map_err(cannot_listen)
}

impl Arguments {
    fn token(&self) -> Outcome<Option<String>> {
        let (text, origin) = match (&self.token_file, std::env::var_os(TOKEN_VARIABLE)) {
            (Some(file), _) => {
                let unreadable = |error| Failure::File(format!("read {}", file.display()), error);
                (std::fs::read_to_string(file).map_err(unreadable)?, file.display().to_string())
            }
            (None, Some(text)) => (text.to_string_lossy().into_owned(), TOKEN_VARIABLE.to_owned()),
            (None, None) => return Ok(None),
        };
        let token = text.trim_start_matches('\u{feff}').trim();
        if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Failure::Usage(format!("the token in {origin} must be one word of printable ASCII")));
        }
        Ok(Some(token.to_owned()))
    }

    fn stored(&self, db: &Db) -> Outcome<BTreeMap<String, CompiledQuery>> {
        let Some(folder) = &self.queries else { return Ok(BTreeMap::new()) };
        let compiler = default_compiler(&db.schema(), self.dialect);
        let project = Project::new(self.graph.schema_path()).queries(folder).plan_files(true);
        Ok(crate::project::compile_folder(&project, &compiler, folder)?.into_iter().collect())
    }

    fn limits(&self) -> ServerLimits {
        let timeout = self.limits.timeout.unwrap_or(TIMEOUT).min(LONGEST_TIMEOUT);
        let memory = self.limits.max_memory.unwrap_or(MEMORY);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        ServerLimits {
            options: self.limits.options().timeout(timeout).max_memory(memory),
            timeout,
            memory,
            body: self.max_body,
            running: self.max_concurrent.map_or(4 * cores, |count| count.get().into()),
            waiting: self.max_waiting,
        }
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let text =
        text.strip_prefix("localhost:").map_or_else(|| text.to_owned(), |port| format!("127.0.0.1:{port}"));
    text.parse().map_err(|_| "expected an IP address and a port, such as 127.0.0.1:7474 or [::1]:7474")
}
