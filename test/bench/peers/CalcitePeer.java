import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.net.URI;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Scanner;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.calcite.adapter.jdbc.JdbcSchema;
import org.apache.calcite.jdbc.CalciteConnection;
import org.apache.calcite.schema.impl.AbstractSchema;
import org.apache.commons.dbcp2.BasicDataSource;

/** Calcite's JDBC adapter over pooled connections that stream their rows. See peer.ts. */
public class CalcitePeer {
  public static void main(String[] args) throws Exception {
    var json = new ObjectMapper();
    var federation = json.readTree(args[0]);
    var calcite = connect(federation);
    for (var lines = new Scanner(System.in); lines.hasNextLine(); ) {
      long limitMillis = lines.nextLong();
      var query = lines.nextLine();
      var task = new FutureTask<>(() -> rowsOf(calcite, query));
      var thread = new Thread(task);
      Map<String, Object> answer = new HashMap<>();
      long start = System.nanoTime();
      thread.start();
      try {
        answer.put("rows", task.get(limitMillis, TimeUnit.MILLISECONDS));
      } catch (TimeoutException late) {
        answer.put("failure", "stopped");
        stop(thread);
      } catch (ExecutionException failure) {
        answer.put("failure", "failed");
        System.err.println(failure.getCause().toString().replaceAll("(?s)Error while executing SQL \".*?\": |\n.*", ""));
      }
      answer.put("millis", (System.nanoTime() - start) / 1e6);
      System.out.println(json.writeValueAsString(answer));
    }
  }

  /** Calcite's joins do not notice a cancellation, and a new process would be cold. */
  @SuppressWarnings({"deprecation", "removal"})
  private static void stop(Thread thread) {
    thread.stop();
  }

  private static Connection connect(JsonNode federation) throws SQLException {
    // That library of functions has both date() and substr(), which the queries use, under names in capitals.
    var settings = "unquotedCasing=TO_LOWER;caseSensitive=false;conformance=LENIENT;fun=bigquery";
    var calcite = DriverManager.getConnection("jdbc:calcite:" + settings);
    var root = calcite.unwrap(CalciteConnection.class).getRootSchema();
    var whole = root.add("whole", new AbstractSchema());
    for (var source : federation.get("sources").properties()) {
      var pool = poolFor(URI.create(federation.get("url").asText()));
      var schema = root.add(source.getKey(), JdbcSchema.create(root, source.getKey(), pool, null, "public"));
      for (var table : source.getValue()) whole.add(table.asText(), schema.tables().get(table.asText()));
    }
    calcite.setSchema("whole");
    return calcite;
  }

  private static BasicDataSource poolFor(URI url) {
    var pool = new BasicDataSource();
    var server = url.getHost() + ":" + url.getPort() + url.getPath();
    pool.setUrl("jdbc:postgresql://" + server + "?defaultRowFetchSize=50000&ApplicationName=calcite");
    pool.setUsername(url.getUserInfo().split(":")[0]);
    pool.setPassword(url.getUserInfo().split(":")[1]);
    pool.setDefaultAutoCommit(false);
    pool.setMaxTotal(-1);
    return pool;
  }

  private static List<List<String>> rowsOf(Connection calcite, String query) throws SQLException {
    try (var statement = calcite.createStatement(); var result = statement.executeQuery(query)) {
      var rows = new ArrayList<List<String>>();
      for (int columns = result.getMetaData().getColumnCount(); result.next(); ) {
        var row = new ArrayList<String>();
        for (int column = 1; column <= columns; column++) row.add(result.getString(column));
        rows.add(row);
      }
      return rows;
    }
  }
}
