import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.configuration.connectors.BoltConnector;
import org.neo4j.configuration.helpers.SocketAddress;
import org.neo4j.dbms.api.DatabaseManagementServiceBuilder;
import org.neo4j.io.fs.FileUtils;

/** Real Neo4j with Bolt on loopback. Arguments: the socket that tests hold while they use it, and a password. */
public class Neo4jServer {
  private static final int IDLE_SECONDS = 30;

  public static void main(String[] args) throws Exception {
    int port;
    try (var probe = new ServerSocket(0, 0, InetAddress.getLoopbackAddress())) {
      port = probe.getLocalPort();
    }
    Path home = Files.createTempDirectory("trivium-neo4j-");
    var service = new DatabaseManagementServiceBuilder(home)
        .setConfig(BoltConnector.enabled, true)
        .setConfig(BoltConnector.listen_address, new SocketAddress("127.0.0.1", port))
        .setConfig(GraphDatabaseSettings.auth_enabled, true)
        .setConfig(GraphDatabaseSettings.udc_enabled, false)
        .setConfig(GraphDatabaseSettings.preallocate_logical_logs, false)
        .setConfig(GraphDatabaseSettings.pagecache_memory, 256L << 20)
        .build();
    service.database("system")
        .executeTransactionally("ALTER USER neo4j SET PASSWORD $p CHANGE NOT REQUIRED", Map.of("p", args[1]));
    System.out.println("bolt://127.0.0.1:" + port);

    for (int idle = 0; idle < IDLE_SECONDS; Thread.sleep(1000)) idle = isHeld(args[0]) ? 0 : idle + 1;
    FileUtils.deleteDirectory(home);
    Runtime.getRuntime().halt(0);
  }

  private static boolean isHeld(String socket) {
    try {
      SocketChannel.open(UnixDomainSocketAddress.of(socket)).close();
      return true;
    } catch (IOException refused) {
      return false;
    }
  }
}
